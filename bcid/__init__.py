"""Turn a consumer EEG headset into a control."""
