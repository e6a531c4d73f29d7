"""The jobs that compute: data preparation, estimates and analyses."""
