"""Standards whose values are calculated or certified, one kind a module. Pure."""
