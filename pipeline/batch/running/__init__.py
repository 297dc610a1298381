"""What any batch runs on: its workers, and the files in which its work waits."""
