package config

import "github.com/rs/zerolog"

// Log is the [log] section.
type Log struct {
	Level zerolog.Level
	JSON  bool // instead of text
}

func defaultLog() Log {
	return Log{Level: zerolog.InfoLevel}
}

func (c *Config) readLog(s *section) {
	read(s, "level", &c.Log.Level, choice(map[string]zerolog.Level{
		"debug": zerolog.DebugLevel,
		"info":  zerolog.InfoLevel,
		"warn":  zerolog.WarnLevel,
		"error": zerolog.ErrorLevel,
	}))
	read(s, "format", &c.Log.JSON, choice(map[string]bool{"text": false, "json": true}))
}
