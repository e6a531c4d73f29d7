"""What every stage may use: the settings, hashes of code, and the state of the folder."""
