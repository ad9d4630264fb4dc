// The constants that `tools/tune` chose. It rewrites the numbers here and in the reference. An SOC is from 0
// to 1, and a current is a C-rate. A name with `Own` is for a model of this very cell, and its partner for a
// family.
#pragma once

#include "number.h"

namespace cellgauge {

// ---- How far off each state may be before it is learned, one sigma.
constexpr Fixed kOffsetSigma = fixed(0.000182);  // A family's errors would pass for an offset.
constexpr Fixed kOwnOffsetSigma = fixed(0.0128);
constexpr Fixed kResistanceSigma = fixed(0.769);
constexpr Fixed kOwnResistanceSigma = fixed(0.0817);

// ---- How fast what was learned is forgotten: for each capacity that moves, unless it says an hour.
constexpr Fixed kGainFade = fixed(0.0205);
constexpr Fixed kSurplusFade = fixed(0.378);  // Of a capacity above the model's.
constexpr Fixed kResistanceFade = fixed(0.0966);
constexpr Fixed kErrorFade = fixed(1.41);
constexpr Fixed kOwnErrorFade = fixed(15.2);
constexpr Fixed kErrorFadePerHour = fixed(0.00405);  // A long rest proves little.

// ---- The error of the OCV, one sigma, is the sum of these three.
constexpr Fixed kErrorV = fixed(0.00349);
constexpr Fixed kErrorPerSpread = fixed(0.827);
constexpr Fixed kErrorPerResidual = fixed(0.857);

// ---- One window's voltage.
constexpr Fixed kSlowPerHysteresis = fixed(0.509);  // R2's error is the hysteresis's too.
constexpr Fixed kSlowHysteresisV = fixed(0.00496);  // A family's may be larger by this besides.
constexpr Fixed kNoiseShare = fixed(4.05);          // Of the OCV's error.
constexpr Fixed kOwnNoiseShare = fixed(2.78);
constexpr Fixed kNoisePerUnsettled = fixed(0.0558);
constexpr Fixed kMarginPerDrop = fixed(0.18);
constexpr Fixed kMarginPerHysteresis = fixed(2.7);  // Times the one before.

// ---- A voltage that contradicts the estimate.
constexpr Fixed kJumpSigmas = fixed(2.72);
constexpr Fixed kGapMargins = fixed(1.44);    // A gap begins so many margins out.
constexpr Fixed kGapPerHour = fixed(5.24);    // How fast the gap is followed.
constexpr Fixed kGapPerSoc = fixed(8.49);     // And for each capacity that moves.
constexpr Fixed kGainPerGap = fixed(3.87);    // How far it puts the capacity in doubt.
constexpr Fixed kMismatchSoc = fixed(0.109);  // So much suspicion is a mismatch.

// ---- A start from one sample.
constexpr Fixed kStartLoadShare = fixed(0.252);     // So much more may have been flowing,
constexpr Fixed kStartHiddenCRate = fixed(0.0358);  // and this besides.
constexpr Fixed kStartMiddlePerSigma = fixed(7.89);

// ---- With no current reading.
constexpr Fixed kBlindSigma = fixed(0.409);  // Of the current.
constexpr Fixed kBlindFadePerHour = fixed(1.97);
constexpr Fixed kBlindSocNoise = fixed(0.103);  // One sigma after an hour.

// ---- The ends of a charge and of a discharge.
constexpr Fixed kUnfilledPerPush = fixed(4.25);  // Room left, for the drop that is left.
constexpr Fixed kFullSigma = fixed(0.00626);
constexpr Fixed kLoadFollowPerSoc = fixed(7.79);
constexpr Fixed kPeakFadePerSoc = fixed(5.01);

// ---- The parts of the bound, one sigma.
constexpr Fixed kSigmaPerSigma = fixed(0.624);  // Of the filter's own.
constexpr Fixed kOwnSigmaPerSigma = fixed(0.581);
constexpr Fixed kSigmaPerLabel = fixed(0.913);  // Of what the capacity adds to that.
constexpr Fixed kLeastSigma = fixed(0.00909);
constexpr Fixed kAdriftPerBlur = fixed(0.412);
constexpr Fixed kAdriftPerSoc = fixed(0.197);  // How fast that part grows after a full charge.
constexpr Fixed kSigmaPerLean = fixed(0.599);
constexpr Fixed kLeanSlopeV = fixed(0.513);  // A flatter OCV counts as this steep.
constexpr Fixed kSigmaPerSuspicion = fixed(0.271);
constexpr Fixed kSigmaPerReserve = fixed(0.0699);  // The usable charge's, for what the cut-off leaves.
constexpr Fixed kSigmaPerPeak = fixed(0.00994);    // And for each C of the heaviest load.

}  // namespace cellgauge
