"""Files from oscilloscopes and logic analysers."""
