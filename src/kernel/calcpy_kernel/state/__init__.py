"""The objects that cells share, and how to put each back as an earlier cell left it."""
