"""Speed, memory and quality. docs/benchmarks.md has the current figures."""
