from pinchwave.progress import progress as progress
