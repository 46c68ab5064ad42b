"""The frameworks other than the CSF in which an assessment may come."""
