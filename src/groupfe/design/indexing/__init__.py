"""Which unit and period each row belongs to."""
