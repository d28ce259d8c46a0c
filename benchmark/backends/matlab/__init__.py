"""A MATLAB function as a backend, run by MATLAB or Octave in a process beside this one."""
