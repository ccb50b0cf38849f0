"""What is kept: SQL metadata, array files, versions, export and import."""
