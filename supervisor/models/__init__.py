"""Process models, and prediction from them."""
