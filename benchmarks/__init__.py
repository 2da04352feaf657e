"""Speed and memory, each as a ratio to a peer in the same run or as a count of bytes."""
