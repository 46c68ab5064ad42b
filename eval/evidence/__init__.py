"""The model beside published figures and recorded incidents."""
