"""Work off the window's thread: runs, their recordings, and short tasks."""
