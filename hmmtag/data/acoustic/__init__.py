"""The detections of an array of receivers, as a search's signals."""
