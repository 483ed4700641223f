"""The duties, splits and areas of a fixed network."""
