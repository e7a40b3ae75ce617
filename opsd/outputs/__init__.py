"""What other programs get: documents, changes, published files and alerts."""
