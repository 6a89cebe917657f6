package valuation

// engineChanges lists every deliberate change to results, oldest first. A result that none of them covers must replay bit
// for bit. Each name has a row in docs/upgrading.md, which a test checks.
var engineChanges = []EngineChange{}
