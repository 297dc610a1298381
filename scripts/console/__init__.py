"""What the commands share: typed flags in, the API's arguments and terminal text out."""
