"""Sources own a connection and deliver chunks of signal."""
