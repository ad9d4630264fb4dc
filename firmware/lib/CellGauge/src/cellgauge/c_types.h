// The types and constants of the C interface. Include <cellgauge_c.h>, and not this file.
#pragma once

// Room for a C++ object of so many bytes and pointers. cellgauge_c.cpp checks that each is enough.
#define CELLGAUGE_ROOM(size, pointers)                  \
  union {                                               \
    uint8_t bytes[(size) + (pointers) * sizeof(void*)]; \
    uint64_t aligned;                                   \
    void* pointer;                                      \
  } opaque

// These three may be copied by assignment. Their size and content may change with any version, so to keep one
// in a file or in flash, use a snapshot or a record.
typedef struct {
  CELLGAUGE_ROOM(544, 16);
} cellgauge_t;
typedef struct {
  CELLGAUGE_ROOM(640, 16);
} cellgauge_pack_t;
typedef struct {
  CELLGAUGE_ROOM(80, 0);
} cellgauge_meter_t;

// The bytes of C++'s Snapshot, PackRecord and MeterRecord.
typedef struct {
  uint8_t bytes[240];
} cellgauge_snapshot_t;
typedef struct {
  uint8_t bytes[59];
} cellgauge_pack_record_t;
typedef struct {
  uint8_t bytes[69];
} cellgauge_meter_record_t;

// A family, or the address of the `kCellModel` in a generated cell_model.h.
typedef struct {
  const void* model;
} cellgauge_model_t;

#define CELLGAUGE_NO_ESTIMATE (-1)
#define CELLGAUGE_NO_TIME (-1)
#define CELLGAUGE_NO_POWER (-2147483647 - 1)
#define CELLGAUGE_MOST_CELLS 24

// What starting a gauge returns.
enum {
  CELLGAUGE_LABEL_OK,
  CELLGAUGE_BAD_CAPACITY,
  CELLGAUGE_BAD_FULL_VOLTAGE,
  CELLGAUGE_BAD_EMPTY_VOLTAGE,
  CELLGAUGE_BAD_VOLTAGE_RANGE,
  CELLGAUGE_BAD_CELL_COUNT = 32
};

// The flags of a reading. Join them with `|`, or give 0 for none.
enum {
  CELLGAUGE_OPEN_CIRCUIT = 1,
  CELLGAUGE_VOLTAGE_INVALID = 2,
  CELLGAUGE_CURRENT_INVALID = 4,
  CELLGAUGE_ONE_WAY_SENSOR = 8,
  CELLGAUGE_UNCALIBRATED = 16,
  CELLGAUGE_NO_CURRENT_SENSOR = 32,
  CELLGAUGE_SPOT_READING = 64
};

// The bits of `cellgauge_status`.
enum {
  CELLGAUGE_VOLTAGE_FAULT = 1,
  CELLGAUGE_CURRENT_FAULT = 2,
  CELLGAUGE_FULL = 4,
  CELLGAUGE_RESTARTED = 8,
  CELLGAUGE_UNSEEN_CHARGE = 16,
  CELLGAUGE_MISMATCH = 32
};

// What `cellgauge_mismatch` returns.
enum {
  CELLGAUGE_NO_MISMATCH,
  CELLGAUGE_REVERSED_CURRENT,
  CELLGAUGE_WRONG_CAPACITY,
  CELLGAUGE_WRONG_VOLTAGE,
  CELLGAUGE_WRONG_CHEMISTRY,
  CELLGAUGE_UNSENSED_CURRENT,
  CELLGAUGE_FAR_BELOW_EMPTY
};

// What `cellgauge_set_charger` takes.
enum { CELLGAUGE_CHARGER_UNKNOWN, CELLGAUGE_CHARGER_OFF, CELLGAUGE_CHARGER_CHARGING, CELLGAUGE_CHARGER_DONE };

// What `cellgauge_pack_weakness` returns.
enum { CELLGAUGE_WEAKNESS_UNKNOWN, CELLGAUGE_CELLS_MATCH, CELLGAUGE_CELL_BEHIND, CELLGAUGE_CELL_WORN };
