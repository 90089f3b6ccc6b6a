"""From prefixes and loose words to exact phrases, by the segments' vocabularies."""
