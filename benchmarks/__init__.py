"""Speed, memory and accuracy, measured rather than tested."""
