-- Looks event types up in lists of the form ' TYPE TYPE '. The list '' holds every type.

-- The answers so far, by list and then by type. The partitions of one command ask the same questions.
local answersByList = {}

local function isListed(list, t)
  local answers = answersByList[list]
  if not answers then
    answers = {}
    answersByList[list] = answers
  end
  if answers[t] == nil then answers[t] = list == '' or string.find(list, ' ' .. t .. ' ', 1, true) ~= nil end
  return answers[t]
end

return { isListed = isListed }
