"""The encoder's choices. A change here alters which bytes are written, and never what they mean."""
