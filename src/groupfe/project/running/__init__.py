"""How jobs run: content hashes, atomic outputs, the lock, and progress on the terminal."""
