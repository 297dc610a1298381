"""What only the presets and model folders of release 1.0 need. Nothing new imports from here."""
