"""Time series and the functions that prepare them."""
