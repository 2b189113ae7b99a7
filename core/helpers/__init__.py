"""Reading and writing files, and showing text and pictures to people."""
