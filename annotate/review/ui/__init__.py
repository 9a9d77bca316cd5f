"""The views of the review tool. Only this package imports Qt and napari."""
