"""The economics, free of Mesa and I/O: designs, beliefs, bidding, clearing and settlement."""
