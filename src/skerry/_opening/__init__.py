"""From a path, a URL or an object to an image: the registry of formats, and folders of slices."""
