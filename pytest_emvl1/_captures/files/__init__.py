"""Reading what oscilloscopes, logic analysers and simulators save. Nothing here knows of smart cards."""
