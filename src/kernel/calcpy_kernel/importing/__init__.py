"""What a run imports and opens: the workbook's modules, the files beside it, and worker processes."""
