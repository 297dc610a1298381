"""The shipped models, a folder each, and the recipes that turn flatfiles into them."""
