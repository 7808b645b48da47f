"""Files in a folder that several hosts share, without locks and without shared memory."""
