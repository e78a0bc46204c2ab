"""Double-DOP (Sangati and Zuidema 2011)."""
