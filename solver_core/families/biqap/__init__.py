"""The biquadratic assignment problem."""
