"""Who is who: roles, profiles, bundles and their TLS keys."""
