"""What a run has to say, in the dock's words, and where each remark leads."""
