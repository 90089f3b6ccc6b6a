"""The owner's secrets: the keyring and the certificate authority."""
