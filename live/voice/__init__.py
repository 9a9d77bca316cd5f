"""The EMG electrolarynx: neck EMG switches a glottal pulse train on and off, and sets its pitch."""
