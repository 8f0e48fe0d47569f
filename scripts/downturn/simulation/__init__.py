"""What the engines and the stress stage share: draws in, outcomes out."""
