"""The replication of Pigini, Pionati and Valentini, built on groupfe."""
