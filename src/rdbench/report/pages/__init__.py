"""The site's pages, each as a list of blocks."""
