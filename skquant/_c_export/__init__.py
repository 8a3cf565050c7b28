"""A fitted estimator as one C header. `header.py` joins the encoder and the decoder."""
