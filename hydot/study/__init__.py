"""The numerical experiments: simulated lesions and noise, and what is measured on them."""
