"""Speed and scale: python -m benchmarks --help"""
